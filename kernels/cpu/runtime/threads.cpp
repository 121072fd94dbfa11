#include "cpu/runtime/threads.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif

namespace gc {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto signal_interval = std::chrono::milliseconds(50);

struct Cancelled {};

struct Queue {
  i64 count;
  Grain grain;
  int threads;
  std::atomic<i64> taken{0};
  std::atomic<bool> cancelled{false};
};

class Worker final : public Assignment {
 public:
  Worker(Queue& queue, const std::function<void()>* check_signals)
      : queue_(queue), check_signals_(check_signals) {}

  bool next(Range& chunk) override {
    check();
    const Grain grain = queue_.grain;
    chunk.begin = queue_.taken;
    do {
      const i64 share = (queue_.count - chunk.begin) / (3 * queue_.threads);
      const i64 size =
          std::max(std::min(std::max(share, grain.least), grain.most) / grain.step, 1ll);
      chunk.end = std::min(chunk.begin + size * grain.step, queue_.count);
    } while (!queue_.taken.compare_exchange_weak(chunk.begin, chunk.end));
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

// Linux may start a thread on its parent's core and leave both there for a tenth of a second, which
// is as long as a whole batch takes. So each helper is moved once, and then left free again.
void move_to_other_core([[maybe_unused]] std::thread& helper, [[maybe_unused]] int number) {
#ifdef __linux__
  cpu_set_t allowed, chosen;
  int core = sched_getcpu();
  if (core < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
  for (number %= CPU_COUNT(&allowed); number > 0; number -= CPU_ISSET(core, &allowed) != 0) {
    core = (core + 1) % CPU_SETSIZE;
  }
  CPU_ZERO(&chosen);
  CPU_SET(core, &chosen);
  pthread_setaffinity_np(helper.native_handle(), sizeof chosen, &chosen);
  pthread_setaffinity_np(helper.native_handle(), sizeof allowed, &allowed);
#endif
}

// Leaving the scope for any reason stops the threads and waits for them.
class Helpers {
 public:
  Helpers(Queue& queue, const std::function<void(Assignment&)>& work)
      : queue_(queue), work_(work) {}

  ~Helpers() {
    queue_.cancelled = true;
    for (std::thread& thread : threads_) thread.join();
  }

  void start(int count) {
    // Held until all are placed: the handle of a thread that has ended would address this one.
    const std::lock_guard<std::mutex> placing(placing_);
    for (int number = 1; number <= count; ++number) {
      std::packaged_task<void()> task([this] {
        Worker(queue_, nullptr).run(work_);
        const std::lock_guard<std::mutex> placed(placing_);
      });
      std::future<void> outcome = task.get_future();
      try {
        threads_.emplace_back(std::move(task));
      } catch (const std::system_error&) {
        return;  // no more threads to be had: the others do the work
      }
      outcomes_.push_back(std::move(outcome));
      move_to_other_core(threads_.back(), number);
    }
  }

  void wait(const std::function<void()>& check_signals) {
    for (std::future<void>& outcome : outcomes_) {
      while (outcome.wait_for(signal_interval) == std::future_status::timeout) check_signals();
      outcome.get();
    }
  }

 private:
  Queue& queue_;
  const std::function<void(Assignment&)>& work_;
  std::mutex placing_;
  std::vector<std::thread> threads_;
  std::vector<std::future<void>> outcomes_;
};

}  // namespace

void share_out(const Parallel& parallel, i64 count, Grain grain,
               const std::function<void(Assignment&)>& work) {
  Queue queue{count, grain, parallel.threads};
  Helpers helpers(queue, work);
  helpers.start(
      int(std::min<i64>(parallel.threads - 1, (count - 1) / std::max(grain.least, grain.step))));
  Worker(queue, &parallel.check_signals).run(work);
  helpers.wait(parallel.check_signals);
}

}  // namespace gc
