#include "engine/general/rollback.hpp"

#include <memory>

#include "numerics/parallel.hpp"

namespace exdiv::detail::general {
namespace {

constexpr int steps_to_begin = 12;  // what laying out and filling a grid costs

// A claim at some strikes, beside the plain option if it turns into that.
class Rollback {
 public:
  // Where a strike's later values are. There are none at expiry.
  struct Source {
    const Rollback* rollback = nullptr;
    std::size_t index = 0;
  };

  Rollback(const Problem& problem, std::vector<Problem> contracts, const Claim& claim,
           const Layout& layout, const Observer& observer)
      : problem_(problem),
        contracts_(std::move(contracts)),
        claim_(claim),
        layout_(layout),
        observer_(observer),
        plain_(claim.exercisable()
                   ? nullptr
                   : std::make_unique<March>(problem, contracts_, Claim{}, nullptr)),
        march_(problem, contracts_, claim, plain_.get()) {}

  // Returns the work for one strike. The nodes crowd at `strike`, if there is one.
  double cross(const Stage& stage, const std::vector<Source>& sources,
               std::optional<double> strike) {
    const Pace pace = layout_.pace(stage);
    if (plain_) plain_->begin(stage, layout_.grid(stage, false, strike), pace);
    march_.begin(stage, layout_.grid(stage, claim_.confined(), strike), pace);
    for (std::size_t i = 0; i < contracts_.size(); ++i) settle(stage, i, sources[i]);
    for (std::size_t step = 0; step < pace.steps.size(); ++step) {
      if (step % 16 == 0) checkpoint();
      if (plain_) plain_->step();
      march_.step();
      if (!observer_.on_step || !march_.settled() || !pace.steps[step].whole) continue;
      march_.read(0, 0, march_.nodes().size(), observed_);
      observer_.on_step(march_.time(), observed_);
    }
    if (plain_) plain_->finish();
    march_.finish();
    const std::size_t nodes = march_.nodes().size() + (plain_ ? plain_->nodes().size() : 0);
    return static_cast<double>(nodes * (pace.steps.size() + steps_to_begin));
  }

  const std::vector<Slice>& slices() const { return march_.handover().slices; }

 private:
  void settle(const Stage& stage, std::size_t strike, const Source& source) {
    const Event event = event_at_end(problem_, stage);
    const auto slice_in = [&](const Handover* later) {
      return later != nullptr ? &later->slices[source.index] : nullptr;
    };
    std::optional<Settlement> knocked_in;
    if (plain_) {
      const Handover* later =
          source.rollback != nullptr ? &source.rollback->plain_->handover() : nullptr;
      knocked_in.emplace(contracts_[strike], Claim{}, event, slice_in(later), nullptr);
      plain_->settle(strike, *knocked_in, later, source.index);
    }
    const Handover* later =
        source.rollback != nullptr ? &source.rollback->march_.handover() : nullptr;
    Settlement settlement(contracts_[strike], claim_, event, slice_in(later),
                          plain_ ? &*knocked_in : nullptr);
    if (observer_.on_stage) observer_.on_stage(stage, settlement, march_.nodes());
    march_.settle(strike, settlement, later, source.index);
  }

  const Problem& problem_;
  const std::vector<Problem> contracts_;
  Claim claim_;
  const Layout& layout_;
  const Observer& observer_;
  std::unique_ptr<March> plain_;
  March march_;
  Slice observed_;
};

}  // namespace

Outcome roll_back(const Problem& problem, const std::vector<Problem>& contracts, const Claim& claim,
                  const std::vector<Stage>& stages, const Layout& layout,
                  const Observer& observer) {
  Outcome outcome;
  auto stage = stages.rbegin();
  std::vector<Rollback::Source> sources(contracts.size());
  std::vector<std::unique_ptr<Rollback>> alone;
  if (layout.needs_own_grids(*stage)) {
    for (std::size_t i = 0; i < contracts.size(); ++i) {
      alone.push_back(
          std::make_unique<Rollback>(problem, std::vector{contracts[i]}, claim, layout, observer));
      alone.back()->cross(*stage, {{}}, contracts[i].strike);
      sources[i] = {alone.back().get(), 0};
    }
    ++stage;
  }
  Rollback together(problem, contracts, claim, layout, observer);
  for (; stage != stages.rend(); ++stage) {
    outcome.work += together.cross(*stage, sources, layout.strike());
    for (std::size_t i = 0; i < contracts.size(); ++i) sources[i] = {&together, i};
  }
  outcome.today = together.slices();
  return outcome;
}

}  // namespace exdiv::detail::general
