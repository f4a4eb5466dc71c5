// One request from Python: for a list, a matrix, ragged queries or a Ranker.
//
// Its constructor reads and checks the arguments, and fills in the core's Request. It keeps what
// that points into, and what a helper needs in order to put the core's refusals in words.
#pragma once

#include <array>

#include "bindings/arguments.hpp"
#include "bindings/input/input.hpp"
#include "core/plan/call.hpp"
#include "core/ranker/ranker.hpp"
#include "core/runtime/function_ref.hpp"

namespace eorank::bindings {

class TrainingScores;

struct Ranker : detail::Ranker {
  using detail::Ranker::Ranker;

  py::object curves, boosts;  // a Scoring and a Matched, or None, which word refusals and warnings
  std::array<detail::SharedArray<char>, 2> notes;  // of the file that it came from
};

// k, the method, the seed, the threads and the strength.
struct Settings {
  // Reads those that are given into the options.
  Settings(const Arguments& given, Options& options);

  py::object seeds;             // if there is one for each query
  py::handle boosts = Py_None;  // in place of a method: an eorank.Boosts, or a Matched
};

// What the compiled part of a Scoring or of a Matched holds.
template <class Compiled>
const Compiled& compiled_in(py::handle matched) {
  require(PyTuple_Check(matched.ptr()) && PyTuple_GET_SIZE(matched.ptr()) > 1);
  return bound<Compiled>(PyTuple_GET_ITEM(matched.ptr(), 0));
}

class Request {
 public:
  // With `sample`, the candidates are to be handed back, by `candidates`. With `recommending`, the
  // users' factors stand in place of the probabilities.
  enum class Purpose { ranking, sample, recommending };

  explicit Request(const Arguments& given, Purpose purpose = Purpose::ranking);
  Request(const Request&) = delete;

  // For the baselines, to add their steps and targets.
  detail::Request& core() { return core_; }

  // The order, and for ragged queries its offsets with it.
  py::object rank();
  Array<double> predict(bool refuses_padding);
  // The probabilities, the codes, their labels and the Exclusion, as they have been read.
  py::tuple candidates() const;

 private:
  void read_pool(Purpose purpose);
  // These are in serving.cpp.
  void read_for_ranker();
  void read_scored_items();
  void read_users();
  void read_for_catalogue(size_t queries);
  void take_items(size_t queries);
  py::object serve();
  size_t work_size() const;
  void refuse_served(size_t position, double value, bool is_of_sample) const;
  void check_products(const TrainingScores& seen) const;
  bool arrive_worst_first() const;

  void check_alignment(py::handle groups) const;
  void set_layout(const py::array& shaped, bool shared_labels);
  void fit_options(const py::array& shaped);
  void match_labels();

  bool is_ragged() const { return !given_.offsets.is_none(); }
  py::handle name(py::handle usual) const { return given_.name.is_none() ? usual : given_.name; }
  py::array values() const { return as_array(values_); }
  py::object codes() const;
  py::object left_out() const;

  void run(detail::FunctionRef<void()> work) const;
  void check_scale() const;
  void check_fitted_k() const;

  const Arguments& given_;
  const Ranker* const ranker_;
  detail::Request core_;
  Settings settings_;
  py::object values_, codes_, labels_;
  py::object exclusion_;        // an Exclusion, or None if `exclude` needed no helper
  py::handle curves_, boosts_;  // a Scoring and a Matched, or None
  py::object held_curves_, held_boosts_, held_totals_, held_exclude_, held_shown_;
  py::object items_, item_offsets_ = py::none(), sample_scores_;  // of a Ranker's request
  std::optional<Subset> listed_;                                  // the first two
  bool is_predicting_ = false;
};

}  // namespace eorank::bindings
