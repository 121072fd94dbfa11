#include "cpu/runtime/threads.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <memory>

#include "cpu/runtime/pool.h"

namespace gc {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto signal_interval = std::chrono::milliseconds(50);

struct Cancelled {};

struct Queue {
  i64 count;
  Grain grain;
  int threads;
  Turns* turns;
  std::atomic<i64> taken{0};
  std::atomic<bool> cancelled{false};
};

class Worker final : public Assignment {
 public:
  Worker(Queue& queue, const std::function<void()>* check_signals)
      : queue_(queue), check_signals_(check_signals) {}

  ~Worker() { end_turn(); }

  bool next(Range& chunk) override {
    end_turn();
    check();
    if (queue_.taken == queue_.count) return false;
    if (queue_.turns) queue_.turns->take(), has_turn_ = true;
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
  void end_turn() {
    if (has_turn_) queue_.turns->give_back();
    has_turn_ = false;
  }

  void check() {
    if (queue_.cancelled) throw Cancelled{};
    if (!check_signals_ || Clock::now() < next_check_) return;
    (*check_signals_)();
    next_check_ = Clock::now() + signal_interval;
  }

  Queue& queue_;
  const std::function<void()>* check_signals_;
  bool has_turn_ = false;
  Clock::time_point next_check_ = Clock::now() + signal_interval;
};

// Leaving the scope for any reason stops the helpers, and waits for those that have begun.
class Helpers {
 public:
  Helpers(Queue& queue, const std::function<void(Assignment&)>& work)
      : queue_(queue), work_(work) {}

  ~Helpers() {
    if (!state_) return;
    queue_.cancelled = true;
    std::unique_lock<std::mutex> hold(state_->lock);
    state_->is_over = true;
    state_->ended.wait(hold, [&] { return state_->at_work == 0; });
  }

  void start(int count) {
    if (count > 0) state_ = std::make_shared<State>();
    for (int number = 1; number <= count && queue_.taken < queue_.count; ++number) {
      // Without more threads, the others do the work.
      if (!run_in_pool(number, [this, state = state_] { help(*state, this); })) return;
    }
  }

  void wait(const std::function<void()>& check_signals) {
    if (!state_) return;
    std::unique_lock<std::mutex> hold(state_->lock);
    state_->is_over = true;
    while (!state_->ended.wait_for(hold, signal_interval, [&] { return state_->at_work == 0; })) {
      hold.unlock();
      check_signals();
      hold.lock();
    }
    if (state_->error) std::rethrow_exception(state_->error);
  }

 private:
  // It outlives the call, for a helper that wakes only when all is done.
  struct State {
    std::mutex lock;
    std::condition_variable ended;
    int at_work = 0;
    bool is_over = false;
    std::exception_ptr error;
  };

  static void help(State& state, Helpers* helpers) {
    std::unique_lock<std::mutex> hold(state.lock);
    if (state.is_over) return;
    ++state.at_work;
    hold.unlock();
    std::exception_ptr error;
    try {
      Worker(helpers->queue_, nullptr).run(helpers->work_);
    } catch (...) {
      error = std::current_exception();
    }
    hold.lock();
    if (!state.error) state.error = error;
    if (--state.at_work == 0) state.ended.notify_one();
  }

  Queue& queue_;
  const std::function<void(Assignment&)>& work_;
  std::shared_ptr<State> state_;
};

}  // namespace

void Turns::take() {
  std::unique_lock<std::mutex> hold(lock_);
  const i64 ticket = tickets_++;
  freed_.wait(hold, [&] { return ticket < admitted_; });
}

void Turns::seize() {
  const std::lock_guard<std::mutex> hold(lock_);
  --admitted_;
}

void Turns::give_back() {
  const std::lock_guard<std::mutex> hold(lock_);
  if (admitted_++ < tickets_) freed_.notify_all();
}

void share_out(const Parallel& parallel, i64 count, Grain grain,
               const std::function<void(Assignment&)>& work) {
  Queue queue{count, grain, parallel.threads, parallel.turns};
  Helpers helpers(queue, work);
  helpers.start(
      int(std::min<i64>(parallel.threads - 1, (count - 1) / std::max(grain.least, grain.step))));
  Worker(queue, &parallel.check_signals).run(work);
  helpers.wait(parallel.check_signals);
}

}  // namespace gc
