#include "model/features.hpp"

#include <stdexcept>

namespace exdiv::detail {

Features features_of(const Problem& problem) {
  Features needed = 0;
  if (problem.exercise == Exercise::american) needed |= feature::american;
  if (problem.exercise == Exercise::bermudan) needed |= feature::bermudan;
  for (const Event& event : problem.events) {
    if (event.retained < 1) needed |= feature::proportional;
  }
  if (problem.model == DividendModel::escrowed) {
    needed |= feature::cash_escrowed;
  } else if (problem.model == DividendModel::vol_corrected) {
    needed |= feature::cash_vol_corrected;
  } else if (problem.has_cash()) {
    needed |= feature::cash_spot;
  }
  if (const auto& barrier = problem.barrier) {
    needed |= barrier->continuous ? feature::continuous_barrier : feature::dated_barrier;
    if (barrier->has_lower() && barrier->has_upper()) needed |= feature::double_barrier;
    if (barrier->knock == Knock::in) needed |= feature::knock_in;
  }
  const bool carry_is_flat = problem.rate.is_constant() && problem.yield.is_constant();
  if (problem.smiles ? !carry_is_flat : problem.has_curves()) needed |= feature::curves;
  if (problem.smiles) needed |= feature::local_vol;
  return needed;
}

std::vector<std::string> feature_names(Features features) {
  std::vector<std::string> names;
  for (const char* name :
       {"American exercise", "Bermudan exercise", "proportional dividends", "cash dividends (spot)",
        "cash dividends (escrowed)", "cash dividends (vol_corrected)", "continuous barriers",
        "barriers on dates", "double barriers", "knock-in barriers", "curves",
        "local volatility"}) {
    if ((features & 1U) != 0) names.emplace_back(name);
    features >>= 1U;
  }
  return names;
}

void refuse_contract(const std::string& method, const std::string& what) {
  throw std::invalid_argument(method + " cannot price " + what + "; use Auto");
}

}  // namespace exdiv::detail
