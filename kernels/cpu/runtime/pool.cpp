#include "cpu/runtime/pool.h"

#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

namespace gc {
namespace {

constexpr auto idle_time = std::chrono::seconds(1);

// The cores that a thread may use, and one of them to go to first.
class Placement {
 public:
#ifdef __linux__
  explicit Placement(int number) : core_(sched_getcpu()) {
    if (sched_getaffinity(0, sizeof allowed_, &allowed_) != 0) core_ = -1;
    if (core_ < 0) return;
    for (number %= CPU_COUNT(&allowed_); number > 0; number -= CPU_ISSET(core_, &allowed_) != 0) {
      core_ = (core_ + 1) % CPU_SETSIZE;
    }
  }

  // Linux may start or wake a thread on its caller's core and leave both there for a tenth of a
  // second, which is as long as a whole batch takes. So it is bound first, and then freed.
  void bind(pthread_t thread) const {
    if (core_ < 0) return;
    cpu_set_t chosen;
    CPU_ZERO(&chosen);
    CPU_SET(core_, &chosen);
    pthread_setaffinity_np(thread, sizeof chosen, &chosen);
  }

  void free_this_thread() const {
    if (core_ >= 0) sched_setaffinity(0, sizeof allowed_, &allowed_);
  }

 private:
  int core_;
  cpu_set_t allowed_;
#else
  explicit Placement(int) {}
  void bind(pthread_t) const {}
  void free_this_thread() const {}
#endif
};

struct Member {
  std::condition_variable woken;
  std::function<void()> task;
  Placement placement;
  pthread_t thread{};
};

struct Pool {
  std::mutex lock;
  std::vector<Member*> idle;
};

// It is never destroyed, as its threads may outlive main. A forked child has none of them.
Pool*& the_pool() {
  static Pool* pool = [] {
    pthread_atfork(nullptr, nullptr, [] { the_pool() = new Pool; });
    return new Pool;
  }();
  return pool;
}

void serve(Pool& pool, std::unique_ptr<Member> self) {
  std::unique_lock<std::mutex> hold(pool.lock);
  while (self->woken.wait_for(hold, idle_time, [&] { return bool(self->task); })) {
    std::function<void()> task = std::exchange(self->task, nullptr);
    hold.unlock();
    self->placement.free_this_thread();
    task();
    task = nullptr;
    hold.lock();
    pool.idle.push_back(self.get());
  }
  pool.idle.erase(std::find(pool.idle.begin(), pool.idle.end(), self.get()));
}

}  // namespace

bool run_in_pool(int number, std::function<void()> task) {
  const Placement placement(number);
  Pool& pool = *the_pool();
  const std::lock_guard<std::mutex> hold(pool.lock);
  Member* member = pool.idle.empty() ? nullptr : pool.idle.back();
  if (member) {
    pool.idle.pop_back();
  } else {
    std::unique_ptr<Member> made(member = new Member{{}, nullptr, placement});
    try {
      std::thread thread(serve, std::ref(pool), std::move(made));
      member->thread = thread.native_handle();
      thread.detach();
    } catch (const std::system_error&) {
      return false;
    }
  }
  member->task = std::move(task), member->placement = placement;
  placement.bind(member->thread);
  member->woken.notify_one();
  return true;
}

}  // namespace gc
