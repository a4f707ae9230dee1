// Breaks the calling rule that the variable FAULT names.
#include <windows.h>

#include <cstdlib>
#include <string_view>

#include "windows/natives.h"

namespace {

using namespace deepgtav;

bool is_fault(std::string_view name) {
    const char* chosen = std::getenv("FAULT");
    return chosen && name == chosen;
}

void script() {
    if (is_fault("hash")) Native<void()>{0x1234}();
    if (is_fault("count")) Native<void(int)>{PLAYER_ID.hash}(0);
    if (is_fault("double")) Native<void(uint64_t)>{SET_TIME_SCALE.hash}(0x3FF0000000000000);
    for (;;) scriptWait(0);
}

void before_present(void*) {
    if (is_fault("thread")) PLAYER_ID();
}

}  // namespace

extern "C" BOOL WINAPI DllMain(HINSTANCE module, DWORD reason, void*) {
    if (reason == DLL_PROCESS_ATTACH) {
        scriptRegister(module, script);
        presentCallbackRegister(before_present);
    }
    return TRUE;
}
