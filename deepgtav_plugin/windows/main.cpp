// The entry points of three threads: the game's script fiber, its render thread, and the plugin's network thread.
#include "windows/server.h"  // before windows.h, as Winsock requires

#include <cstdio>

#include "core/log.h"
#include "core/session.h"
#include "source_digest.h"
#include "windows/capture.h"
#include "windows/files.h"
#include "windows/gta.h"
#include "windows/script_hook.h"

namespace deepgtav {
namespace {

std::optional<ControlOffsets> scan_game_code() {
    const auto* image = reinterpret_cast<const char*>(GetModuleHandleW(nullptr));
    const auto* headers =
        reinterpret_cast<const IMAGE_NT_HEADERS*>(image + reinterpret_cast<const IMAGE_DOS_HEADER*>(image)->e_lfanew);
    for (int i = 0; i < headers->FileHeader.NumberOfSections; ++i) {
        const IMAGE_SECTION_HEADER& section = IMAGE_FIRST_SECTION(headers)[i];
        if (!(section.Characteristics & IMAGE_SCN_MEM_EXECUTE) || !(section.Characteristics & IMAGE_SCN_MEM_READ))
            continue;
        if (const auto offsets = scan_for_offsets({image + section.VirtualAddress, section.Misc.VirtualSize}))
            return offsets;
    }
    return std::nullopt;
}

std::optional<uint32_t> choose_offset(const char* name, std::optional<uint32_t> configured,
                                      std::optional<uint32_t> scanned) {
    const std::optional<uint32_t> offset = configured ? configured : scanned;
    char line[128];
    if (offset) {
        std::snprintf(line, sizeof line, "%s is read at 0x%X, from %s", name, *offset,
                      configured ? "DeepGTAV.ini" : "the pattern scan");
    } else {
        std::snprintf(line, sizeof line, "%s will be null: the pattern scan failed; set its offset in DeepGTAV.ini",
                      name);
    }
    log_line(line);
    return offset;
}

ControlOffsets find_offsets(const ControlOffsets& configured) {
    const ControlOffsets scanned = scan_game_code().value_or(ControlOffsets{});
    return {choose_offset("throttle", configured.throttle, scanned.throttle),
            choose_offset("brake", configured.brake, scanned.brake),
            choose_offset("steering", configured.steering, scanned.steering)};
}

std::unique_ptr<RoadNetwork> load_roads() {
    try {
        if (auto xml = read_file("paths.xml", 512)) {
            auto roads = std::make_unique<RoadNetwork>(RoadNetwork::from_xml(std::move(*xml)));
            log_line("lanes come from the " + std::to_string(roads->size()) + " roads of paths.xml");
            return roads;
        }
    } catch (const std::exception& error) {
        log_line(std::string("paths.xml is not used: ") + error.what());
    }
    log_line("lanes come from the game's road nodes");
    return nullptr;
}

// None of it lives on the script's stack, which ScriptHookV throws away when a new game begins.
struct Plugin {
    Settings settings = parse_settings(read_file("DeepGTAV.ini", 1).value_or(""));
    std::unique_ptr<RoadNetwork> roads = load_roads();
    Server server{settings};
    CaptureQueue captures;
    std::unique_ptr<GtaGame> game;
    std::unique_ptr<Session> session;
};

// Set once and never freed: the plugin is pinned in memory, and its threads run until the process ends.
std::atomic<Plugin*> plugin = nullptr;

// A test searches the binary for the digest, and the compiler would otherwise split the string.
[[gnu::used]] const char kVersionBanner[] = "vpilot's DeepGTAV plugin is loaded, from sources " SOURCE_DIGEST;

DWORD WINAPI network_thread(void* module) {
    init_plugin_directory(module);
    log_source = [] { return plugin.load()->settings.redact(read_log()); };
    log_line(kVersionBanner);
    try {
        plugin = new Plugin;
        plugin.load()->server.run();
    } catch (const std::exception& error) {
        log_line(std::string("the plugin is off: ") + error.what());
    }
    return 0;
}

void script() {
    while (!plugin) scriptWait(0);
    Plugin& state = *plugin;
    if (state.session) {
        log_line("a new game has begun");
        state.game->reset_handles();
        state.session->restart();
    } else {
        // Only now, because the game's code is still encrypted when plugins are loaded.
        state.game = std::make_unique<GtaGame>(find_offsets(state.settings.offsets));
        state.session = std::make_unique<Session>(*state.game, state.server.messages(), state.captures, state.settings,
                                                  state.roads.get());
    }
    for (;;) state.session->run_frame();
}

void before_present(void* swap_chain) {
    if (plugin) capture_frame(plugin.load()->captures, swap_chain);
}

}  // namespace
}  // namespace deepgtav

extern "C" BOOL WINAPI DllMain(HINSTANCE module, DWORD reason, void*) {
    if (reason == DLL_PROCESS_ATTACH) {
        HMODULE pinned = nullptr;
        GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_PIN | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS,
                           reinterpret_cast<const wchar_t*>(module), &pinned);
        scriptRegister(module, deepgtav::script);
        presentCallbackRegister(deepgtav::before_present);
        CloseHandle(CreateThread(nullptr, 0, deepgtav::network_thread, module, 0, nullptr));
    } else if (reason == DLL_PROCESS_DETACH) {
        presentCallbackUnregister(deepgtav::before_present);
        scriptUnregister(module);
    }
    return TRUE;
}
