// Length-prefixed framing: a block is a 4-byte little-endian length, then that many bytes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace deepgtav {

// Reassembles blocks from a byte stream.
class BlockReader {
public:
    void feed(std::string_view bytes);

    // The next complete block, valid until the next feed. Throws UserError as soon as a length is too large.
    std::optional<std::string_view> next();

    bool has_bytes() const { return start_ < buffer_.size(); }

private:
    std::string buffer_;
    size_t start_ = 0;
};

// Appends a zeroed block, and returns its body for the caller to fill.
uint8_t* append_block(std::string& stream, size_t size);
void append_block(std::string& stream, std::string_view body);

}  // namespace deepgtav
