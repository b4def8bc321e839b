//! x86-64. The context is in `r15`, and the frame pointer in `rbp`.

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
use std::arch::{asm, global_asm, naked_asm};

use super::{Body, pop_mark};
use crate::memory::Address;
use crate::worker::Worker;

pub const SAVED_BYTES: usize = 48;

global_asm!(
    ".pushsection .text.dislang_call_task, \"ax\", @progbits",
    ".globl dislang_call_task, dislang_task_return, dislang_task_raised",
    ".hidden dislang_call_task, dislang_task_return, dislang_task_raised",
    ".type dislang_call_task, @function",
    "dislang_call_task:",
    ".cfi_startproc",
    "push rbp",
    ".cfi_def_cfa_offset 16",
    ".cfi_offset rbp, -16",
    "mov rbp, rsp",
    ".cfi_def_cfa_register rbp",
    "push rbx; push r12; push r13; push r14; push r15; push rax",
    "mov r15, rdi",
    "mov rdi, rdx",
    "call rsi",
    "dislang_task_return:",
    "xor eax, eax",
    "dislang_task_raised:",
    "lea rsp, [rbp - 40]",
    "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
    ".cfi_def_cfa rsp, 8",
    "ret",
    ".cfi_endproc",
    ".size dislang_call_task, . - dislang_call_task",
    ".popsection",
);

#[inline]
pub unsafe fn jump(worker: &Worker, code: Address, frame: Address, stack: Address, value: Address) -> ! {
    // SAFETY: the caller's promise.
    unsafe {
        asm!("mov rbp, rsi", "mov rsp, rdx", "jmp rdi",
            in("rdi") code.0, in("rsi") frame.0, in("rdx") stack.0, in("rax") value.0, in("r15") worker,
            options(noreturn))
    }
}

#[unsafe(naked)]
pub unsafe extern "C" fn return_through_mark() {
    naked_asm!(
        "push rax; push rbp; mov rbp, rsp",
        "push rax; push rcx; push rdx; push rsi; push rdi; push r8; push r9; push r10; push r11",
        "sub rsp, 128; and rsp, -16",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "movaps [rsp + 16 * \\n], xmm\\n", ".endr",
        "mov rdi, r15; call {pop_mark}; mov [rbp + 8], rax",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "movaps xmm\\n, [rsp + 16 * \\n]", ".endr",
        "lea rsp, [rbp - 72]",
        "pop r11; pop r10; pop r9; pop r8; pop rdi; pop rsi; pop rdx; pop rcx; pop rax; pop rbp",
        // A `ret` would put the processor's prediction of all later returns out of step.
        "add rsp, 8; jmp [rsp - 8]",
        pop_mark = sym pop_mark,
    )
}

#[unsafe(naked)]
pub unsafe extern "C" fn move_to_stack(top: Address, worker: &'static Worker, body: Body) -> ! {
    naked_asm!(
        ".cfi_startproc",
        // This ends a debugger's walk of the stack, and the zero ends a profiler's.
        ".cfi_undefined rip",
        "xor ebp, ebp",
        "mov rsp, rdi; mov rdi, rsi; call rdx; ud2",
        ".cfi_endproc",
    )
}

#[inline]
pub fn stack_pointer() -> Address {
    let pointer;
    // SAFETY: this only reads a register.
    unsafe { asm!("mov {}, rsp", out(reg) pointer, options(nomem, nostack, preserves_flags)) };
    Address(pointer)
}

#[inline]
pub unsafe fn touch_stack<const BELOW: usize>() {
    // SAFETY: the caller's promise.
    unsafe { asm!("cmp byte ptr [rsp - {}], 0", const BELOW, options(readonly, nostack)) };
}

#[inline(always)]
pub fn prefetch(address: Address) {
    // SAFETY: a prefetch never faults.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.pointer()) };
}

pub fn frame_pointer(interrupted: &libc::ucontext_t) -> Address {
    Address(interrupted.uc_mcontext.gregs[libc::REG_RBP as usize] as usize)
}

pub fn has_feature(name: &str) -> bool {
    macro_rules! detected {
        ($($known:tt)*) => { $((name == $known && is_x86_feature_detected!($known)))||* };
    }
    detected!("sse3" "ssse3" "sse4.1" "sse4.2" "popcnt" "avx" "avx2" "bmi1" "bmi2" "lzcnt")
}
