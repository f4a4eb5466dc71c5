// A call's curves, boosts and catalogue, and how its refusals are put in words.
#pragma once

#include "bindings/input/input.hpp"
#include "bindings/scale.hpp"
#include "core/input/catalogue.hpp"
#include "core/plan/request.hpp"
#include "core/rule/boosts.hpp"

namespace eorank::bindings {

class Scoring {
 public:
  Scoring() = default;
  // `scoring` is an eorank._curves.scoring.Scoring for these codes, or None. Like the boosts and
  // the codes, it is only borrowed: threads that count references to one object slow each other.
  Scoring(py::handle scoring, py::handle codes) {
    if (scoring.is_none()) return;
    scoring_ = scoring;
    codes_ = codes;
    require(PyTuple_Check(scoring.ptr()) && PyTuple_GET_SIZE(scoring.ptr()) > 1);
    prepared.curves = &bound<detail::GroupCurves>(PyTuple_GET_ITEM(scoring.ptr(), 0));
  }

  // `matched` is an eorank._boosts.boosts.Matched for these codes.
  void boost(py::handle matched, py::handle codes) {
    boosts_ = matched;
    codes_ = codes;
    require(PyTuple_Check(matched.ptr()) && PyTuple_GET_SIZE(matched.ptr()) > 0);
    prepared.boosts = &bound<detail::GroupBoosts>(PyTuple_GET_ITEM(matched.ptr(), 0));
  }

  // Runs the core on `values`. A helper words its refusal, and calls them `name` if that is set.
  template <class Work>
  void run(const py::array& values, py::handle name, Work work) const {
    try {
      run_released(size_of(values), work);
    } catch (const InvalidProbability& error) {
      helpers.refuse_probability(values, py::int_(error.position), name ? name : py::str("probs"));
      throw;
    } catch (const InvalidScore& error) {
      call_method(scoring_, "refuse", values, codes_, py::int_(error.position),
                  name ? name : py::str("scores"));
      throw;
    } catch (const detail::MissingBoost& error) {
      call_method(boosts_, "refuse", codes_, py::int_(error.position));
      throw;
    }
  }

  // Has a helper look closer, and warn, if a small sample of the scores is unlike the training's.
  void check_scale(const py::array& scores, py::handle exclude, size_t queries) const {
    if (!scoring_) return;
    const py::handle seen = PyTuple_GET_ITEM(scoring_.ptr(), 1);
    const size_t n = size_of(scores);
    const bool one_query = queries == 1 && n < TrainingScores::longest_sample;
    if (!seen.is_none() &&
        bound<TrainingScores>(seen).judge(required(view_probs(scores)), n,
                                          TrainingScores::quick_sample, 3.5, one_query))
      call_method(scoring_, "check_scale", scores, exclude, py::int_(queries));
  }

  detail::Prepared prepared;

 private:
  py::handle scoring_, boosts_, codes_;
};

}  // namespace eorank::bindings
