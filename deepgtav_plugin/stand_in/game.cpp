// The stand-in's executable. Like the game's, its code holds the instruction that stores the steering input, unless
// it is built with NO_PATTERN.
#include <windows.h>

#include "stand_in/world.h"

extern "C" void run_stand_in(int count, char** arguments);

int main(int count, char** arguments) {
    SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX);
    run_stand_in(count - 1, arguments + 1);
#ifndef NO_PATTERN
    // Never reached: je +10; movss [rbx + kSteeringInputOffset], xmm6; jmp +37
    asm volatile(".byte 0x74, 0x0A, 0xF3, 0x0F, 0x11, 0xB3; .long %c0; .byte 0xEB, 0x25"
                 :
                 : "i"(stand_in::kSteeringInputOffset));
#endif
}
