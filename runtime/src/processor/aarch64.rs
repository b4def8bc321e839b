//! aarch64. The context is in `x21`, and the frame pointer in `x29`.

use std::arch::{asm, global_asm, is_aarch64_feature_detected, naked_asm};

use super::{Body, pop_mark};
use crate::memory::Address;
use crate::worker::Worker;

pub const SAVED_BYTES: usize = 144;

global_asm!(
    ".pushsection .text.dislang_call_task, \"ax\", @progbits",
    ".p2align 2",
    ".globl dislang_call_task, dislang_task_return, dislang_task_raised",
    ".hidden dislang_call_task, dislang_task_return, dislang_task_raised",
    ".type dislang_call_task, @function",
    "dislang_call_task:",
    ".cfi_startproc",
    "stp x29, x30, [sp, #-16]!",
    ".cfi_def_cfa_offset 16",
    ".cfi_offset x29, -16",
    ".cfi_offset x30, -8",
    "mov x29, sp",
    ".cfi_def_cfa_register x29",
    "sub sp, sp, #{saved}",
    "stp x19, x20, [sp]; stp x21, x22, [sp, #16]; stp x23, x24, [sp, #32]",
    "stp x25, x26, [sp, #48]; stp x27, x28, [sp, #64]",
    "stp d8, d9, [sp, #80]; stp d10, d11, [sp, #96]; stp d12, d13, [sp, #112]; stp d14, d15, [sp, #128]",
    "mov x21, x0",
    // The record is in `x2` already, where the tail convention has its first argument.
    "blr x1",
    "dislang_task_return:",
    "mov x0, #0",
    "dislang_task_raised:",
    "ldp x19, x20, [sp]; ldp x21, x22, [sp, #16]; ldp x23, x24, [sp, #32]",
    "ldp x25, x26, [sp, #48]; ldp x27, x28, [sp, #64]",
    "ldp d8, d9, [sp, #80]; ldp d10, d11, [sp, #96]; ldp d12, d13, [sp, #112]; ldp d14, d15, [sp, #128]",
    "mov sp, x29",
    "ldp x29, x30, [sp], #16",
    ".cfi_def_cfa sp, 0",
    ".cfi_restore x29",
    ".cfi_restore x30",
    "ret",
    ".cfi_endproc",
    ".size dislang_call_task, . - dislang_call_task",
    ".popsection",
    saved = const SAVED_BYTES,
);

#[inline]
pub unsafe fn jump(worker: &Worker, code: Address, frame: Address, stack: Address, value: Address) -> ! {
    // SAFETY: the caller's promise.
    unsafe {
        asm!("mov x29, x1", "mov sp, x2", "br x3",
            in("x0") value.0, in("x1") frame.0, in("x2") stack.0, in("x3") code.0, in("x21") worker,
            options(noreturn))
    }
}

/// The tail convention returns in `x2` to `x7` and `v0` to `v7`.
#[unsafe(naked)]
pub unsafe extern "C" fn return_through_mark() {
    naked_asm!(
        "stp x29, xzr, [sp, #-16]!; mov x29, sp; sub sp, sp, #176",
        "stp q0, q1, [sp]; stp q2, q3, [sp, #32]; stp q4, q5, [sp, #64]; stp q6, q7, [sp, #96]",
        "stp x2, x3, [sp, #128]; stp x4, x5, [sp, #144]; stp x6, x7, [sp, #160]",
        "mov x0, x21; bl {pop_mark}",
        "ldp q0, q1, [sp]; ldp q2, q3, [sp, #32]; ldp q4, q5, [sp, #64]; ldp q6, q7, [sp, #96]",
        "ldp x2, x3, [sp, #128]; ldp x4, x5, [sp, #144]; ldp x6, x7, [sp, #160]",
        "mov sp, x29; ldr x29, [sp], #16",
        // A `ret` would put the processor's prediction of all later returns out of step.
        "br x0",
        pop_mark = sym pop_mark,
    )
}

#[unsafe(naked)]
pub unsafe extern "C" fn move_to_stack(top: Address, worker: &'static Worker, body: Body) -> ! {
    naked_asm!(
        ".cfi_startproc",
        // This ends a debugger's walk of the stack, and the zero ends a profiler's.
        ".cfi_undefined x30",
        "mov x29, #0",
        "mov sp, x0; mov x0, x1; blr x2; udf #0",
        ".cfi_endproc",
    )
}

#[inline]
pub fn stack_pointer() -> Address {
    let pointer;
    // SAFETY: this only reads a register.
    unsafe { asm!("mov {}, sp", out(reg) pointer, options(nomem, nostack, preserves_flags)) };
    Address(pointer)
}

#[inline]
pub unsafe fn touch_stack<const BELOW: usize>() {
    // SAFETY: the caller's promise.
    unsafe {
        asm!("sub {0}, sp, #{1}", "ldrb {0:w}, [{0}]", out(reg) _, const BELOW,
            options(readonly, nostack, preserves_flags))
    };
}

#[inline(always)]
pub fn prefetch(address: Address) {
    // SAFETY: a prefetch never faults.
    unsafe { asm!("prfm pldl1keep, [{}]", in(reg) address.0, options(nomem, nostack, preserves_flags)) };
}

pub fn frame_pointer(interrupted: &libc::ucontext_t) -> Address {
    Address(interrupted.uc_mcontext.regs[29] as usize)
}

pub fn has_feature(name: &str) -> bool {
    name == "lse" && is_aarch64_feature_detected!("lse")
}
