#pragma once

namespace deepgtav {

// Permanently redirects `function` to `hook`, after setting `original` to its trampoline. Returns false, with nothing
// changed, if that cannot be done safely.
bool detour(void* function, void* hook, void*& original);

}  // namespace deepgtav
