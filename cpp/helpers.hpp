// Threads that help with parallel loops. Starting one, or waking it, takes as long as a small
// product. So a helper stays awake for a moment after each loop, and ends if no other comes.
#pragma once

#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace adacf {

class Helpers {
 public:
  // Calls work(0), and work(1) to work(workers - 1) on those helpers that come before it returns.
  // The work must not throw.
  static void run(int workers, const std::function<void(int)>& work) {
    if (workers == 1) return work(0);
    Helpers& helpers = *shared();
    Job job{work, workers};
    helpers.offer(job);
    work(0);
    helpers.withdraw(job);
    while (!await([&] { return job.busy == 0; })) std::this_thread::sleep_for(nap);
  }

 private:
  static constexpr std::chrono::microseconds patience{1500}, nap{1000};

  struct Job {
    const std::function<void(int)>& work;
    int workers, joined = 1;
    std::atomic<int> busy{0};
  };

  // It is never destroyed, since helpers may outlive the program's statics. A forked child has
  // none of its parent's threads, and starts anew.
  static Helpers*& shared() {
    static Helpers* helpers = [] {
      pthread_atfork(nullptr, nullptr, [] { shared() = new Helpers; });
      return new Helpers;
    }();
    return helpers;
  }

  // Whether it came true in time. Any other thread that wants the core gets it.
  template <class Condition>
  static bool await(const Condition& holds) {
    const auto deadline = std::chrono::steady_clock::now() + patience;
    for (; !holds(); std::this_thread::yield())
      if (std::chrono::steady_clock::now() > deadline) return false;
    return true;
  }

  void offer(Job& job) {
    const std::lock_guard<std::mutex> guard(lock_);
    open_.push_back(&job);
    seats_ += job.workers - 1;
    try {
      for (; idle_ < seats_; ++idle_) std::thread([this] { help(); }).detach();
    } catch (const std::system_error&) {
      // The threads that did start take over the tasks of those that the system refused.
    }
  }

  void withdraw(Job& job) {
    const std::lock_guard<std::mutex> guard(lock_);
    seats_ -= job.workers - job.joined;
    open_.erase(std::remove(open_.begin(), open_.end(), &job), open_.end());
  }

  void help() {
    for (;;) {
      const bool is_wanted = await([this] { return seats_ > 0; });
      std::unique_lock<std::mutex> guard(lock_, std::defer_lock);
      if (!await([&] { return guard.try_lock(); })) guard.lock();
      if (open_.empty() && is_wanted) continue;
      --idle_;
      if (open_.empty()) return;
      Job& job = *open_.back();
      const int worker = job.joined++;
      --seats_, ++job.busy;
      if (job.joined == job.workers) open_.pop_back();
      guard.unlock();
      job.work(worker);
      ++idle_, --job.busy;  // in this order, so that the caller's next loop starts no thread
    }
  }

  std::mutex lock_;
  std::vector<Job*> open_;
  std::atomic<int> seats_{0}, idle_{0};
};

}  // namespace adacf
