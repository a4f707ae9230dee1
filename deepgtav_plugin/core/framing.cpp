#include "core/framing.h"

#include <algorithm>

#include "core/log.h"
#include "core/messages.h"

namespace deepgtav {

constexpr size_t kHeaderSize = 4;

void BlockReader::feed(std::string_view bytes) {
    buffer_.erase(0, start_);
    start_ = 0;
    buffer_ += bytes;
}

std::optional<std::string_view> BlockReader::next() {
    const std::string_view rest = std::string_view(buffer_).substr(start_);
    if (rest.size() < kHeaderSize) return std::nullopt;
    size_t size = 0;
    for (size_t i = 0; i < kHeaderSize; ++i) size |= size_t{static_cast<uint8_t>(rest[i])} << (8 * i);
    if (size > kMaxMessageBytes) {
        throw UserError("message: expected at most " + std::to_string(kMaxMessageBytes) + " bytes, got " +
                        std::to_string(size));
    }
    if (rest.size() < kHeaderSize + size) return std::nullopt;
    start_ += kHeaderSize + size;
    return rest.substr(kHeaderSize, size);
}

uint8_t* append_block(std::string& stream, size_t size) {
    for (size_t i = 0; i < kHeaderSize; ++i) stream += static_cast<char>(size >> (8 * i));
    stream.append(size, '\0');
    return reinterpret_cast<uint8_t*>(stream.data() + stream.size() - size);
}

void append_block(std::string& stream, std::string_view body) {
    std::copy(body.begin(), body.end(), append_block(stream, body.size()));
}

}  // namespace deepgtav
