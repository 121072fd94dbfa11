#include "cpu/threads.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <system_error>
#include <vector>

namespace gc {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto signal_interval = std::chrono::milliseconds(50);

struct Cancelled {};

struct Queue {
  i64 count, grain;
  std::atomic<i64> taken{0};
  std::atomic<bool> cancelled{false};
};

class Worker final : public Assignment {
 public:
  Worker(Queue& queue, const std::function<void()>* check_signals)
      : queue_(queue), check_signals_(check_signals) {}

  bool next(Range& chunk) override {
    check();
    chunk.begin = queue_.taken.fetch_add(queue_.grain);
    chunk.end = std::min(chunk.begin + queue_.grain, queue_.count);
    return chunk.begin < chunk.end;
  }

  Poll poll() override {
    return {[](void* self) { static_cast<Worker*>(self)->check(); }, this};
  }

  void run(const std::function<void(Assignment&)>& work) {
    try {
      work(*this);
    } catch (const Cancelled&) {  // whoever cancelled reports why
    } catch (...) {
      queue_.cancelled = true;
      throw;
    }
  }

 private:
  void check() {
    if (queue_.cancelled) throw Cancelled{};
    if (!check_signals_ || Clock::now() < next_check_) return;
    (*check_signals_)();
    next_check_ = Clock::now() + signal_interval;
  }

  Queue& queue_;
  const std::function<void()>* check_signals_;
  Clock::time_point next_check_ = Clock::now() + signal_interval;
};

}  // namespace

void share_out(const Parallel& parallel, i64 count, i64 grain,
               const std::function<void(Assignment&)>& work) {
  Queue queue{count, grain};
  std::vector<std::future<void>> helpers;  // their destructors wait
  try {
    for (i64 thread = 1; thread < parallel.threads && thread * grain < count; ++thread) {
      helpers.push_back(std::async(std::launch::async, [&] { Worker(queue, nullptr).run(work); }));
    }
  } catch (const std::system_error&) {  // no more threads to be had: the rest do the work
  }
  try {
    Worker(queue, &parallel.check_signals).run(work);
    for (auto& helper : helpers) {
      while (helper.wait_for(signal_interval) == std::future_status::timeout) {
        parallel.check_signals();
      }
      helper.get();
    }
  } catch (...) {
    queue.cancelled = true;
    throw;
  }
}

}  // namespace gc
