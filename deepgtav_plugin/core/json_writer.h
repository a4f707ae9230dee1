#pragma once

#include <rapidjson/stringbuffer.h>
#include <rapidjson/writer.h>

#include <optional>
#include <string>

#include "core/geometry.h"

namespace deepgtav {

// Writes compact JSON, in which a number that is missing or not finite is null.
class JsonWriter {
public:
    std::string text() const { return {buffer_.GetString(), buffer_.GetSize()}; }

    JsonWriter& key(const char* name) {
        writer_.Key(name);
        return *this;
    }
    void null() { writer_.Null(); }
    void boolean(bool value) { writer_.Bool(value); }
    void integer(int value) { writer_.Int(value); }
    void string(std::string_view value) { writer_.String(value.data(), static_cast<unsigned>(value.size())); }
    void number(std::optional<double> value) {
        const double rounded = std::round(value.value_or(NAN) * 1e6) / 1e6;
        std::isfinite(rounded) ? writer_.Double(rounded + 0.0) : writer_.Null();  // adding 0 turns -0 into 0
    }
    void vec3(Vec3 value) {
        array([&] {
            for (const double item : {value.x, value.y, value.z}) number(item);
        });
    }
    void integers(std::initializer_list<int> values) {
        array([&] {
            for (const int item : values) integer(item);
        });
    }

    template <class Write>
    void array(Write write) {
        writer_.StartArray();
        write();
        writer_.EndArray();
    }
    template <class Write>
    void object(Write write) {
        writer_.StartObject();
        write();
        writer_.EndObject();
    }
    template <class T, class Write>
    void object_or_null(const std::optional<T>& value, Write write) {
        value ? object([&] { write(*value); }) : null();
    }

private:
    rapidjson::StringBuffer buffer_;
    rapidjson::Writer<rapidjson::StringBuffer> writer_{buffer_};
};

}  // namespace deepgtav
