// Work on several threads, and stopping it when asked.
#pragma once

#include <cstddef>
#include <functional>

#include "exdiv/book.hpp"

namespace exdiv::detail {

/// Calls `work(begin, end)` for each `grain` of [0, count), on the calling thread and others.
/// If calls throw, the exception of the lowest
/// range is rethrown. A nested call joins the outer one's interruption, and stays on its thread
/// if the outer one has more than one range.
void parallel_for(std::size_t count, std::size_t grain, const Execution& execution,
                  const std::function<void(std::size_t begin, std::size_t end)>& work);

/// Throws Interrupted if the enclosing `parallel_for` was asked to stop. It costs about 30 ns:
/// call it in every loop that can run for more than a few milliseconds.
void checkpoint();

}  // namespace exdiv::detail
