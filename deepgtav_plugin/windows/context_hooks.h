// Hooks the calls by which a Direct3D 11 context binds and clears depth buffers. Microsoft's runtime rewrites a
// context's vtable, even mid-frame, so a vtable hook would soon be lost. Instead, every version of a method that
// appears in the vtable is detoured.
#pragma once

#include <d3d11.h>

namespace deepgtav {

class ContextListener {
public:
    virtual ~ContextListener() = default;

    virtual void on_bind(ID3D11DeviceContext* context, ID3D11DepthStencilView* view) = 0;
    virtual void before_clear(ID3D11DeviceContext* context, ID3D11DepthStencilView* view) = 0;
};

// Until `detach_listener`, the listener is notified for that context only. It must live until the process ends.
void attach_listener(ID3D11DeviceContext* context, ContextListener& listener);
void detach_listener();

}  // namespace deepgtav
