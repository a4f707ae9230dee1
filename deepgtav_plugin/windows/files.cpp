#include "windows/files.h"

#include <windows.h>

#include <cstdio>
#include <memory>
#include <mutex>

#include "core/log.h"

namespace deepgtav {
namespace {

constexpr size_t kMaxLogBytes = 1 << 20;

// Never destroyed, since the plugin's threads run until the process ends.
struct PluginDirectory {
    std::wstring path;
    std::mutex mutex;
    std::string last_line;
}& directory = *new PluginDirectory;

using File = std::unique_ptr<void, decltype(&CloseHandle)>;

std::wstring path_of(const std::string& name) { return directory.path + std::wstring(name.begin(), name.end()); }

File open_file(const std::string& name, DWORD access, DWORD disposition) {
    constexpr DWORD kShared = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    HANDLE file =
        CreateFileW(path_of(name).c_str(), access, kShared, nullptr, disposition, FILE_ATTRIBUTE_NORMAL, nullptr);
    return {file == INVALID_HANDLE_VALUE ? nullptr : file, CloseHandle};
}

size_t size_of(const File& file) {
    LARGE_INTEGER size{};
    GetFileSizeEx(file.get(), &size);
    return size.QuadPart;
}

void write_log(const std::string& line) {
    const std::lock_guard lock(directory.mutex);
    if (line == directory.last_line) return;
    directory.last_line = line;
    SYSTEMTIME now{};
    GetLocalTime(&now);
    char stamp[48];
    std::snprintf(stamp, sizeof stamp, "%04d-%02d-%02d %02d:%02d:%02d ", now.wYear, now.wMonth, now.wDay, now.wHour,
                  now.wMinute, now.wSecond);
    const std::string text = stamp + line + "\r\n";
    const File file = open_file("DeepGTAV.log", FILE_APPEND_DATA | FILE_READ_ATTRIBUTES, OPEN_ALWAYS);
    DWORD written = 0;
    if (!file || !WriteFile(file.get(), text.data(), static_cast<DWORD>(text.size()), &written, nullptr)) return;
    if (size_of(file) < kMaxLogBytes) return;
    MoveFileExW(path_of("DeepGTAV.log").c_str(), path_of("DeepGTAV.old.log").c_str(), MOVEFILE_REPLACE_EXISTING);
}

}  // namespace

void init_plugin_directory(void* module) {
    std::wstring path(32768, L'\0');
    path.resize(GetModuleFileNameW(static_cast<HMODULE>(module), path.data(), static_cast<DWORD>(path.size())));
    directory.path = path.substr(0, path.find_last_of(L"\\/") + 1);
    log_sink = write_log;
}

std::string read_log() {
    constexpr size_t kMaxBytes = 1 << 18;
    std::string log;
    try {
        const std::lock_guard lock(directory.mutex);
        log = read_file("DeepGTAV.old.log", 2).value_or("") + read_file("DeepGTAV.log", 2).value_or("");
    } catch (const UserError& error) {
        return error.what();
    }
    return log.size() > kMaxBytes ? log.substr(log.find('\n', log.size() - kMaxBytes) + 1) : log;
}

std::optional<std::string> read_file(const std::string& name, size_t max_megabytes) {
    if (GetFileAttributesW(path_of(name).c_str()) == INVALID_FILE_ATTRIBUTES) return std::nullopt;
    const File file = open_file(name, GENERIC_READ, OPEN_EXISTING);
    if (!file) throw UserError("cannot open " + name + " (Windows error " + std::to_string(GetLastError()) + ")");
    if (size_of(file) > max_megabytes << 20)
        throw UserError(name + " is over " + std::to_string(max_megabytes) + " MB");
    std::string bytes(size_of(file), '\0');
    DWORD count = 0;
    if (!ReadFile(file.get(), bytes.data(), static_cast<DWORD>(bytes.size()), &count, nullptr))
        throw UserError("cannot read " + name);
    bytes.resize(count);
    return bytes;
}

}  // namespace deepgtav
