// As the first line of ranker.c, from C++.
#include <eorank/eorank.hpp>
#include <iostream>
#include <vector>

int main(int argc, char** argv) {
  const eorank::Ranker ranker = eorank::Ranker::open(argv[argc - 1]);
  const float user[] = {1, -0.5f, 0.25f};
  eorank::Ranker::Request request;
  request.k = 5;
  request.seed = 7;
  std::vector<std::int64_t> order(request.k);
  ranker.recommend(user, request, {order.data()});
  for (const std::int64_t item : order) std::cout << item << ' ';
}
