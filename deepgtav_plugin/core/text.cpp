#include "core/text.h"

namespace deepgtav {
namespace {

std::string shift_range(std::string_view text, char first, char last, int shift) {
    std::string result(text);
    for (char& ch : result) {
        if (ch >= first && ch <= last) ch = static_cast<char>(ch + shift);
    }
    return result;
}

void append_utf8(std::string& text, unsigned code) {
    const int trailing = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>(trailing == 0 ? code : (0xFF80U >> trailing) | (code >> (6 * trailing)));
    for (int i = trailing - 1; i >= 0; --i) text += static_cast<char>(0x80 | ((code >> (6 * i)) & 0x3F));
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

std::string to_lower(std::string_view text) { return shift_range(text, 'A', 'Z', 'a' - 'A'); }

std::string to_upper(std::string_view text) { return shift_range(text, 'a', 'z', 'A' - 'a'); }

std::string_view trim(std::string_view text) {
    const char* const whitespace = " \t\r\n\x1a";
    const size_t first = text.find_first_not_of(whitespace);
    if (first == std::string_view::npos) return {};
    return text.substr(first, text.find_last_not_of(whitespace) - first + 1);
}

std::string excerpt(std::string_view text) {
    constexpr size_t kMaxLength = 60;
    std::string result(text.substr(0, kMaxLength));
    for (char& ch : result) {
        if (ch < ' ' || ch > '~') ch = '?';
    }
    return text.size() > kMaxLength ? result + "..." : result;
}

std::string to_utf8(std::string bytes) {
    const std::string_view all = bytes;
    if (all.substr(0, 2) == "\xFF\xFE") return from_utf16(all.substr(2), false);
    if (all.substr(0, 2) == "\xFE\xFF") return from_utf16(all.substr(2), true);
    // Without a byte order mark, UTF-16 shows in the zero byte of its first character.
    if (all.size() >= 2 && (all[0] == 0) != (all[1] == 0)) return from_utf16(all, all[0] == 0);
    if (all.substr(0, 3) == "\xEF\xBB\xBF") bytes.erase(0, 3);
    return bytes;
}

}  // namespace deepgtav
