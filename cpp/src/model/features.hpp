// What a problem asks of a method, so that a method uses every input or refuses it.
#pragma once

#include <string>
#include <vector>

#include "model/problem.hpp"

namespace exdiv::detail {

/// A set of the flags below. Every method prices European calls and puts with a yield.
using Features = unsigned;

namespace feature {
constexpr Features american = 1U << 0U;
constexpr Features bermudan = 1U << 1U;
constexpr Features proportional = 1U << 2U;
constexpr Features cash_spot = 1U << 3U;
constexpr Features cash_escrowed = 1U << 4U;
constexpr Features cash_vol_corrected = 1U << 5U;
constexpr Features continuous_barrier = 1U << 6U;
constexpr Features dated_barrier = 1U << 7U;
constexpr Features double_barrier = 1U << 8U;
constexpr Features knock_in = 1U << 9U;
constexpr Features curves = 1U << 10U;
constexpr Features local_vol = 1U << 11U;
constexpr Features all = (1U << 12U) - 1;
}  // namespace feature

Features features_of(const Problem& problem);

/// Each flag in words, in the order above.
std::vector<std::string> feature_names(Features features);

/// Throws std::invalid_argument: "`method` cannot price `what`; use Auto".
[[noreturn]] void refuse_contract(const std::string& method, const std::string& what);

}  // namespace exdiv::detail
