#include "engine/general/rollback.hpp"

#include "numerics/parallel.hpp"

namespace exdiv::detail::general {
namespace {

constexpr int steps_to_begin = 12;  // what laying out and filling a grid costs

}  // namespace

Outcome roll_back(const Problem& problem, const Claim& claim, const std::vector<Stage>& stages,
                  const Layout& layout, const Observer& observer) {
  const bool coupled = claim.type == Claim::Type::waiting;
  March march(problem, claim), plain(problem, Claim{});
  Slice plain_after;
  double work = 0;
  for (auto stage = stages.rbegin(); stage != stages.rend(); ++stage) {
    const bool at_expiry = stage == stages.rbegin();
    const Event& next = problem.events[stage->event];
    const Event event = stage->end == next.time ? next : Event{stage->end};
    const Pace pace = layout.pace(*stage);

    plain_after = plain.slice();
    Settlement plain_settlement(problem, Claim{}, event, at_expiry ? nullptr : &plain_after,
                                nullptr);
    Settlement settlement(problem, claim, event, at_expiry ? nullptr : &march.slice(),
                          coupled ? &plain_settlement : nullptr);
    if (coupled) {
      plain.begin(*stage, layout.grid(*stage, false), pace, plain_settlement, nullptr);
    }
    Grid grid = layout.grid(*stage, claim.confined());
    if (observer.on_stage) observer.on_stage(*stage, settlement, grid.nodes);
    march.begin(*stage, std::move(grid), pace, settlement, coupled ? &plain : nullptr);

    for (std::size_t step = 0; step < pace.steps.size(); ++step) {
      if (step % 16 == 0) checkpoint();
      if (coupled) plain.step();
      march.step();
      if (observer.on_step && march.settled() && pace.steps[step].whole)
        observer.on_step(march.time(), march.slice());
    }
    const std::size_t nodes = march.slice().shares.size() + plain.slice().shares.size();
    work += static_cast<double>(nodes * (pace.steps.size() + steps_to_begin));
  }
  return {march.slice(), work};
}

}  // namespace exdiv::detail::general
