// Threads that stay for a while after their task, since starting one takes as long as a small
// batch.
#pragma once
#include <functional>

namespace gc {

// Runs the task on an idle thread or a new one, which may use the caller's cores. It is the
// caller's helper of this number, from 1. Returns false if there is no thread to be had.
bool run_in_pool(int number, std::function<void()> task);

}  // namespace gc
