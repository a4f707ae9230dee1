#include "windows/context_hooks.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdio>
#include <utility>

#include "core/log.h"
#include "windows/detour.h"

namespace deepgtav {
namespace {

constexpr size_t kMaxVersions = 12;  // of one method

// A context is used by one thread at a time, and only calls on the observed one touch the non-atomic state here.
std::atomic<ID3D11DeviceContext*> observed_context = nullptr;
ContextListener* listener = nullptr;
bool in_hook = false;  // re-entrancy guard: a version or an overlay may call another version

void detour_vtable(ID3D11DeviceContext* context);

struct SetRenderTargets {
    static constexpr const char* kName = "OMSetRenderTargets";
    static constexpr size_t kVtableIndex = 33;

    static void notify(ID3D11DeviceContext* context, UINT, ID3D11RenderTargetView* const*,
                       ID3D11DepthStencilView* view) {
        listener->on_bind(context, view);
    }
};

struct ClearDepthStencil {
    static constexpr const char* kName = "ClearDepthStencilView";
    static constexpr size_t kVtableIndex = 53;

    static void notify(ID3D11DeviceContext* context, ID3D11DepthStencilView* view, UINT, FLOAT, UINT8) {
        listener->before_clear(context, view);
    }
};

// Its first bytes show why a detour failed.
void log_detour(const char* method, const void* function, bool done) {
    std::string line = std::string(done ? "detoured" : "could not detour") + " a version of " + method + ":";
    for (size_t i = 0; i < 12; ++i) {
        char digits[4];
        std::snprintf(digits, sizeof digits, " %02X", static_cast<const uint8_t*>(function)[i]);
        line += digits;
    }
    log_line(line);
}

template <class Method, class Signature = decltype(Method::notify)>
class Hooks;

// Each version of a method needs a hook of its own, to know which original to call.
template <class Method, class... Arguments>
class Hooks<Method, void(ID3D11DeviceContext*, Arguments...)> {
public:
    static void detour_current_version(ID3D11DeviceContext* context) {
        void* function = (*reinterpret_cast<void***>(context))[Method::kVtableIndex];
        const auto* last = seen_.cbegin() + count_;
        if (count_ == kMaxVersions || std::find(seen_.cbegin(), last, function) != last) return;
        std::array<uint8_t, 12> prologue;
        std::copy_n(static_cast<const uint8_t*>(function), prologue.size(), prologue.begin());
        const bool done = detour(function, hooks(std::make_index_sequence<kMaxVersions>())[count_], originals_[count_]);
        seen_[count_++] = function;
        log_detour(Method::kName, prologue.data(), done);
    }

private:
    template <size_t version>
    static void STDMETHODCALLTYPE hook(ID3D11DeviceContext* context, Arguments... arguments) noexcept {
        const auto original = reinterpret_cast<decltype(&hook<version>)>(originals_[version]);
        if (context != observed_context || in_hook) return original(context, arguments...);
        in_hook = true;
        Method::notify(context, arguments...);
        original(context, arguments...);
        detour_vtable(context);
        in_hook = false;
    }

    template <size_t... versions>
    static std::array<void*, kMaxVersions> hooks(std::index_sequence<versions...>) {
        return {reinterpret_cast<void*>(&hook<versions>)...};
    }

    static inline std::array<void*, kMaxVersions> seen_{}, originals_{};
    static inline size_t count_ = 0;
};

void detour_vtable(ID3D11DeviceContext* context) {
    Hooks<SetRenderTargets>::detour_current_version(context);
    Hooks<ClearDepthStencil>::detour_current_version(context);
}

}  // namespace

void attach_listener(ID3D11DeviceContext* context, ContextListener& new_listener) {
    listener = &new_listener;
    detour_vtable(context);
    observed_context = context;
}

void detach_listener() { observed_context = nullptr; }

}  // namespace deepgtav
