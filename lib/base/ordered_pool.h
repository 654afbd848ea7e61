// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/errors.h"
#include "base/limits.h"

#include <chrono>
#include <condition_variable>
#include <exception>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace idspolar {

inline int checked_thread_count(int threads)
{
    if (threads < 1 || threads > limits::max_threads) {
        refuse("threads is ", threads, "; choose from 1 to ", limits::max_threads);
    }
    return threads;
}

/// A caller with much work of its own counts as one of the threads, or the others would take the
/// cores from it. It then runs jobs instead of waiting for them.
enum class Caller : bool { only_feeds, works_too };

/// Runs job.run(worker) on several threads and hands the jobs back in order. With one thread, a
/// job runs as it is submitted. Jobs are recycled, buffers and all. One caller at a time.
template <class Job, class Worker, Caller caller = Caller::only_feeds>
class OrderedPool {
public:
    template <class... WorkerArguments>
    explicit OrderedPool(int threads, const WorkerArguments&... arguments)
        : slots_(checked_thread_count(threads) == 1 ? 1 : jobs_per_thread * threads)
    {
        const int others = threads == 1 || caller == Caller::works_too ? threads - 1 : threads;
        // The last worker is the caller's.
        for (int i = 0; i <= others; ++i) {
            workers_.push_back(std::make_unique<Worker>(arguments...));
        }
        for (int i = 0; i < others; ++i) {
            threads_.emplace_back([this, i] { serve(*workers_[i]); });
        }
    }

    ~OrderedPool()
    {
        {
            const std::lock_guard lock(mutex_);
            closing_ = true;
        }
        work_ready_.notify_all();
        for (std::thread& thread : threads_) {
            thread.join();
        }
    }
    OrderedPool(const OrderedPool&) = delete;
    OrderedPool& operator=(const OrderedPool&) = delete;

    bool empty() const { return submitted_ == collected_; }
    bool full() const { return submitted_ - collected_ == slots_.size(); }

    /// The most jobs that can be submitted and not collected.
    size_t depth() const { return slots_.size(); }

    /// Runs a job on the caller's thread, out of turn.
    template <class AnyJob>
    void run_now(AnyJob& job)
    {
        job.run(*workers_.back());
    }

    /// The job to fill in and submit. The pool must not be full.
    Job& next() { return slot(submitted_).job; }

    void submit()
    {
        if (threads_.empty()) {
            run_now(next());
            slot(submitted_++).done = true;
            return;
        }
        {
            const std::lock_guard lock(mutex_);
            slot(submitted_++).done = false;
        }
        work_ready_.notify_one();
    }

    bool oldest_is_done()
    {
        const std::lock_guard lock(mutex_);
        return !empty() && slot(collected_).done;
    }

    /// Waits only briefly, so that a caller can go back to feeding the other threads.
    bool oldest_is_done_soon()
    {
        std::unique_lock lock(mutex_);
        return !empty() && job_done_.wait_for(lock, std::chrono::microseconds(500),
                                              [&] { return slot(collected_).done; });
    }

    /// Waits for the oldest job, which stays valid until the next one is filled in.
    Job& collect()
    {
        std::unique_lock lock(mutex_);
        Slot& oldest = slot(collected_);
        while (caller == Caller::works_too && !oldest.done && started_ < submitted_) {
            run_next(*workers_.back(), lock);
        }
        job_done_.wait(lock, [&] { return oldest.done; });
        ++collected_;
        if (oldest.error) {
            std::rethrow_exception(std::exchange(oldest.error, nullptr));
        }
        return oldest.job;
    }

private:
    // Enough that the other threads keep working while one frame takes a long list.
    static constexpr size_t jobs_per_thread = 32;

    struct Slot {
        Job job;
        bool done = false;
        std::exception_ptr error;
    };
    Slot& slot(size_t number) { return slots_[number % slots_.size()]; }

    void serve(Worker& worker)
    {
        std::unique_lock lock(mutex_);
        while (true) {
            work_ready_.wait(lock, [&] { return closing_ || started_ < submitted_; });
            if (closing_) {
                return;
            }
            run_next(worker, lock);
        }
    }

    void run_next(Worker& worker, std::unique_lock<std::mutex>& lock)
    {
        const size_t number = started_++;
        Slot& mine = slot(number);
        lock.unlock();
        try {
            mine.job.run(worker);
        } catch (...) {
            mine.error = std::current_exception();
        }
        lock.lock();
        mine.done = true;
        if (number == collected_) {
            job_done_.notify_one();
        }
    }

    std::vector<Slot> slots_;
    std::vector<std::unique_ptr<Worker>> workers_;
    std::vector<std::thread> threads_;
    std::mutex mutex_;
    std::condition_variable work_ready_;
    std::condition_variable job_done_;
    size_t submitted_ = 0;
    size_t started_ = 0;
    size_t collected_ = 0;
    bool closing_ = false;
};

} // namespace idspolar
