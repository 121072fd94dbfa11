// Running without Python's interpreter lock.
#pragma once
#include <nanobind/nanobind.h>

#include <chrono>
#include <thread>

namespace gc {

// Gives the lock up for its lifetime.
class Unlocked {
 public:
  Unlocked() : state_(PyEval_SaveThread()) {}
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked() { lock(); }

  // Runs Python's signal handlers, and throws what they raise.
  void check_signals() {
    lock();
    const bool raised = PyErr_CheckSignals() != 0;
    state_ = PyEval_SaveThread();
    if (raised) throw Interrupted{};
  }

  // This is thrown once Python's own error has been set.
  struct Interrupted {};

 private:
  // An exiting Python ends a daemon thread that asks for the lock by unwinding its stack, which
  // would abort the process in a destructor. So that thread waits here for the end.
  void lock() {
    try {
      PyEval_RestoreThread(state_);
    } catch (...) {
      for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  }

  PyThreadState* state_;
};

}  // namespace gc
