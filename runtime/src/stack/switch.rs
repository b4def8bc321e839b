//! The few instructions that pass control between the runtime and generated code.

use std::arch::{asm, global_asm, naked_asm};

use crate::memory::Address;
use crate::worker::Worker;

// `dislang_call_task(worker, code, record)` gives 0 if the code returns, and 1 if an exception leaves it.
// The unwinder may skip any frame, so this saves all that the C convention expects to be kept.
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

unsafe extern "C" {
    fn dislang_call_task(worker: Address, code: Address, record: Address) -> usize;
    fn dislang_task_return();
    fn dislang_task_raised();
}

/// Calls a generated function, and tells whether it returned rather than raised.
///
/// # Safety
/// `code` is the program's top level, or the task of the fork whose record is given.
pub unsafe fn call_task(worker: &Worker, code: Address, record: Address) -> bool {
    // SAFETY: the caller's promise.
    unsafe { dislang_call_task(Address::of(worker), code, record) == 0 }
}

/// The return address of a task's oldest frame.
#[inline]
pub fn task_return() -> Address {
    Address::of(dislang_task_return as *const ())
}

/// Abandons every newer frame, and goes on at `code` with `value` in `rax`.
///
/// # Safety
/// The code expects those registers, and no abandoned frame has anything to drop.
pub unsafe fn jump(worker: &Worker, code: Address, frame: Address, stack: Address, value: Address) -> ! {
    // SAFETY: the caller's promise.
    unsafe {
        asm!("mov rbp, rsi", "mov rsp, rdx", "jmp rdi",
            in("rdi") code.0, in("rsi") frame.0, in("rdx") stack.0, in("rax") value.0, in("r15") worker,
            options(noreturn))
    }
}

/// Makes the `call_task` whose frame pointer is given report an exception.
///
/// # Safety
/// As for `jump`.
pub unsafe fn leave_task(worker: &Worker, frame: Address) -> ! {
    let saved_registers = frame - 48;
    // SAFETY: the caller's promise.
    unsafe { jump(worker, Address::of(dislang_task_raised as *const ()), frame, saved_registers, Address(1)) }
}

/// What a marked frame returns to.
#[inline]
pub fn mark_stub() -> Address {
    Address::of(return_through_mark as *const ())
}

/// Keeps every register that may hold a result, and goes on at the true return address.
#[unsafe(naked)]
unsafe extern "C" fn return_through_mark() {
    extern "C" fn pop_mark(worker: &Worker) -> Address {
        worker.task().stack.borrow_mut().pop_mark()
    }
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

/// Runs `body` on another stack.
///
/// # Safety
/// `top` is the aligned end of memory that nothing else uses.
#[unsafe(naked)]
pub unsafe extern "C" fn move_to_stack(
    top: Address,
    worker: &'static Worker,
    body: extern "C" fn(&'static Worker) -> !,
) -> ! {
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
