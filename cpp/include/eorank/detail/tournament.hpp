// A tournament tree: the least of many values, kept up in O(log n) as one changes at a time.
#pragma once

#include <algorithm>

#include "bits.hpp"

namespace eorank::detail {

// A view of 2 * leaves nodes: node 1 is the root, and node i has children 2i and 2i + 1.
// A `fixed_depth` other than 0 lets the compiler unroll the walks.
template <class Node, unsigned fixed_depth>
class Tournament {
 public:
  Tournament(Node* nodes, unsigned depth) : nodes_(nodes), depth_(depth) {}

  size_t leaves() const { return size_t{1} << depth(); }
  Node& leaf(size_t i) const { return nodes_[leaves() + i]; }
  Node winner() const { return nodes_[1]; }

  // Plays every match, once the leaves are set. `least` returns the winner of two nodes.
  template <class Least>
  void build(Least least) const {
    for (size_t i = leaves() - 1; i > 0; --i) nodes_[i] = least(nodes_[2 * i], nodes_[2 * i + 1]);
  }

  // Changes one leaf and returns the new winner.
  template <class Least>
  EORANK_INLINE Node update(size_t i, Node value, Least least) const {
    i += leaves();
    for (unsigned level = 0; level < depth(); ++level, i /= 2) {
      nodes_[i] = value;
      value = least(value, nodes_[i ^ 1]);
    }
    return nodes_[1] = value;
  }

  // The least value among all leaves but one.
  EORANK_INLINE Node least_without(size_t i) const {
    i += leaves();
    Node value = nodes_[i ^ 1];
    for (unsigned level = 1; level < depth(); ++level)
      value = std::min(value, nodes_[(i >> level) ^ 1]);
    return value;
  }

 private:
  unsigned depth() const { return fixed_depth ? fixed_depth : depth_; }

  Node* nodes_;
  unsigned depth_;
};

}  // namespace eorank::detail
