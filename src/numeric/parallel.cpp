#include "numeric/parallel.h"

#include <atomic>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace vash {

void parallel_for(Index count, const Execution& execution, const std::function<void(Index)>& task) {
  std::atomic<Index> next{0};
  std::exception_ptr failure;
  std::mutex failure_mutex;

  const auto work = [&](bool is_caller) {
    try {
      for (Index i = next++; i < count; i = next++) {
        if (is_caller) execution.check_interrupt();
        task(i);
      }
    } catch (...) {
      next = count;
      const std::lock_guard<std::mutex> lock(failure_mutex);
      if (!failure) failure = std::current_exception();
    }
  };

  const Index helper_count = std::max<Index>(std::min<Index>(execution.threads, count) - 1, 0);
  std::vector<std::thread> helpers;
  helpers.reserve(helper_count);
  for (Index i = 0; i < helper_count; ++i) {
    try {
      helpers.emplace_back(work, false);
    } catch (const std::system_error&) {
      break;  // The system has no more threads to give: those we have do the work.
    }
  }
  work(true);
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace vash
