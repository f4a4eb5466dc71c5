// The processor time that Linux's control groups allow, as a container's CPU limit does.
#pragma once

#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>
#include <string>

namespace eorank::detail {

// In cores, for one group of either version. Infinite if it sets none.
inline double quota_in(const std::string& group) {
  double quota = 0, period = 0;
  if (std::ifstream both{group + "/cpu.max"}) {
    both >> quota >> period;
  } else {
    std::ifstream(group + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(group + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : HUGE_VAL;
}

// The least quota of this process's group and of those above it, in whole cores, or 0 if there is
// none. `root` stands before every path.
inline unsigned quota_cores(const std::string& root = "") {
  const auto lists_cpu = [](const std::string& names) {
    return ("," + names + ",").find(",cpu,") != std::string::npos;
  };
  std::string line, own[2];  // its group in version 1 and in version 2
  for (std::ifstream groups(root + "/proc/self/cgroup"); std::getline(groups, line);) {
    const std::size_t first = line.find(':') + 1, second = line.find(':', first);
    if (second == first || lists_cpu(line.substr(first, second - first))) {
      own[second == first] = line.substr(second + 1);
    }
  }
  double least = HUGE_VAL;
  for (std::ifstream mounts(root + "/proc/self/mountinfo"); std::getline(mounts, line);) {
    std::string other, top, place, type, options;
    std::istringstream fields(line);
    fields >> other >> other >> other >> top >> place;
    while (fields >> other && other != "-") continue;
    fields >> type >> other >> options;
    if (type != "cgroup2" && !(type == "cgroup" && lists_cpu(options))) continue;
    // A container mounts only its own part of the tree, from `top` down.
    std::string path = own[type == "cgroup2"];
    if (top != "/") path = (path + "/").rfind(top + "/", 0) == 0 ? path.substr(top.size()) : "";
    for (;; path.resize(path.rfind('/'))) {
      least = std::min(least, quota_in(root + place + path));
      if (path.find('/') == std::string::npos) break;
    }
  }
  return least < 1e6 ? static_cast<unsigned>(std::ceil(least)) : 0;
}

}  // namespace eorank::detail
