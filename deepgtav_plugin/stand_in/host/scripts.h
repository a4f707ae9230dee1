// What plugins have registered with the stand-in ScriptHookV.
#pragma once

namespace stand_in {

// On the game thread: runs each script's fiber until it waits.
void run_scripts();
// As a new game does: deletes the fibers, wherever they were waiting, so that the scripts restart.
void restart_scripts();

void call_present_callbacks(void* swap_chain);

}  // namespace stand_in
