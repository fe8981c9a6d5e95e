// The limits on input, and the refusal of what lies outside them.
#pragma once

#include <cstddef>
#include <string>

#include "exdiv/market.hpp"
#include "exdiv/option.hpp"

namespace exdiv::detail {

namespace limit {
constexpr double expiry = 100;
constexpr double vol = 10;
constexpr double brief_vol = 200;  // a local one in a brief row, which stands for an announcement
constexpr double brief = 1.0 / 8760;  // an hour
constexpr double rate = 10;           // either sign, and for a yield too
constexpr double growth = 100;        // |rate| × expiry
constexpr double money = 1e100;       // spots, strikes, barriers, rebates and dividends
constexpr std::size_t dividends = 10'000;
constexpr std::size_t dates = 100'000;  // exercise dates, monitoring dates or a curve's steps
}  // namespace limit

/// A number as a message shows it.
std::string text(double value);

/// Throws std::invalid_argument: "`field` must be `rule`; got `value`".
[[noreturn]] void refuse(const std::string& field, const std::string& rule, double value);

/// Refuses a setting outside [low, high], and NaN.
void require_between(const char* field, double value, double low, double high);

/// Refuses impossible values. False if any value is NaN, the volatility apart.
bool check(const Option& option, const Market& market);

}  // namespace exdiv::detail
