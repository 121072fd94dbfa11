// A function that can be suspended and resumed.
#pragma once
#include <sys/mman.h>
#include <ucontext.h>

#include <cstddef>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define __sanitizer_start_switch_fiber(...)
#define __sanitizer_finish_switch_fiber(...)
#define ASAN_UNPOISON_MEMORY_REGION(...)
#endif

#ifdef __x86_64__
// swapcontext makes a system call at every switch, and a test makes millions of switches.
extern "C" void harness_switch(void** save, void* load);
asm(R"(
  .text
  .hidden harness_switch
  .globl harness_switch
harness_switch:
  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
  ret
)");

struct Context {
  void* stack_pointer;
  void prepare(char* stack, std::size_t bytes, void (*entry)()) {
    void** top = reinterpret_cast<void**>(stack + bytes);
    top[-1] = nullptr;
    top[-2] = reinterpret_cast<void*>(entry);
    stack_pointer = top - 8;
  }
  void leave_for(Context& other) { harness_switch(&stack_pointer, other.stack_pointer); }
};
#else
struct Context {
  ucontext_t context;
  void prepare(char* stack, std::size_t bytes, void (*entry)()) {
    getcontext(&context);
    context.uc_stack = {stack, 0, bytes};
    makecontext(&context, entry, 0);
  }
  void leave_for(Context& other) { swapcontext(&context, &other.context); }
};
#endif

class Fiber {
 public:
  // `body` must end by suspending.
  void start(void (*body)()) {
    if (!stack_) {
      stack_ = static_cast<char*>(
          mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
      mprotect(stack_, guard, PROT_NONE);
    }
    ASAN_UNPOISON_MEMORY_REGION(stack_, bytes);
    body_ = body;
    context_.prepare(stack_, bytes, [] {
      __sanitizer_finish_switch_fiber(nullptr, &caller_stack_, &caller_bytes_);
      body_();
    });
  }

  void resume() {
    __sanitizer_start_switch_fiber(&fake_stack_, stack_, bytes);
    caller_.leave_for(context_);
    __sanitizer_finish_switch_fiber(fake_stack_, nullptr, nullptr);
  }

  void suspend() {
    [[maybe_unused]] void* fake_stack;
    __sanitizer_start_switch_fiber(&fake_stack, caller_stack_, caller_bytes_);
    context_.leave_for(caller_);
    __sanitizer_finish_switch_fiber(fake_stack, &caller_stack_, &caller_bytes_);
  }

 private:
  static constexpr std::size_t bytes = 256 * 1024, guard = 4096;
  static inline void (*body_)();
  static inline Context caller_;
  static inline void* fake_stack_;
  static inline const void* caller_stack_;
  static inline std::size_t caller_bytes_;
  char* stack_ = nullptr;
  Context context_;
};
