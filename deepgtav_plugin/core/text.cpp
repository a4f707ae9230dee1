#include "core/text.h"

namespace deepgtav {
namespace {

std::string shifted(std::string_view text, char first, char last, int shift) {
    std::string result(text);
    for (char& letter : result) {
        if (letter >= first && letter <= last) letter = static_cast<char>(letter + shift);
    }
    return result;
}

void append_utf8(std::string& text, unsigned code) {
    const int tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>(tail == 0 ? code : (0xFF80U >> tail) | (code >> (6 * tail)));
    for (int i = tail - 1; i >= 0; --i) text += static_cast<char>(0x80 | ((code >> (6 * i)) & 0x3F));
}

std::string from_utf16(std::string_view bytes, bool big_endian) {
    const auto unit_at = [&](size_t at) {
        const unsigned first = static_cast<unsigned char>(bytes[at]),
                       second = static_cast<unsigned char>(bytes[at + 1]);
        return big_endian ? first << 8 | second : second << 8 | first;
    };
    std::string text;
    for (size_t at = 0; at + 1 < bytes.size(); at += 2) {
        unsigned code = unit_at(at);
        if ((code & 0xFC00) == 0xD800 && at + 3 < bytes.size()) {
            at += 2;
            code = 0x10000 + ((code & 0x3FF) << 10) + (unit_at(at) & 0x3FF);
        }
        append_utf8(text, code);
    }
    return text;
}

}  // namespace

std::string lower(std::string_view text) { return shifted(text, 'A', 'Z', 'a' - 'A'); }

std::string upper(std::string_view text) { return shifted(text, 'a', 'z', 'A' - 'a'); }

std::string_view trimmed(std::string_view text) {
    const char* const blanks = " \t\r\n\x1a";
    const size_t first = text.find_first_not_of(blanks);
    if (first == std::string_view::npos) return {};
    return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

std::string excerpt(std::string_view text) {
    constexpr size_t kLongest = 60;
    std::string result(text.substr(0, kLongest));
    for (char& letter : result) {
        if (letter < ' ' || letter > '~') letter = '?';
    }
    return text.size() > kLongest ? result + "..." : result;
}

std::string decoded(std::string bytes) {
    const std::string_view all = bytes;
    if (all.substr(0, 2) == "\xFF\xFE") return from_utf16(all.substr(2), false);
    if (all.substr(0, 2) == "\xFE\xFF") return from_utf16(all.substr(2), true);
    // Without a mark, UTF-16 shows in the zero half of its first character.
    if (all.size() >= 2 && (all[0] == 0) != (all[1] == 0)) return from_utf16(all, all[0] == 0);
    if (all.substr(0, 3) == "\xEF\xBB\xBF") bytes.erase(0, 3);
    return bytes;
}

}  // namespace deepgtav
