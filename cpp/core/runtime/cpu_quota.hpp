// The processor time that Linux's control groups allow, as a container's CPU limit does.
#pragma once

#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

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

// In mountinfo, a space, a tab, a newline or a backslash is a backslash and three octal digits.
inline std::string unescaped(const std::string& field) {
  std::string path;
  for (std::size_t i = 0; i < field.size(); ++i) {
    const std::string digits = field.substr(i + 1, 3);
    const bool is_escape =
        field[i] == '\\' && digits.size() == 3 && digits.find_first_not_of("01234567") > 2;
    path += is_escape ? static_cast<char>(std::stoi(digits, nullptr, 8)) : field[i];
    if (is_escape) i += 3;
  }
  return path;
}

// The least quota of this process's group and of those above it, in whole cores, or 0 if there is
// none. `root` stands before every path.
inline unsigned quota_cores(const std::string& root = "") {
  const auto lists_cpu = [](const std::string& names) {
    return ("," + names + ",").find(",cpu,") != std::string::npos;
  };
  std::string line, cgroup[2];  // its group in version 1 and in version 2
  for (std::ifstream groups(root + "/proc/self/cgroup"); std::getline(groups, line);) {
    const std::size_t first = line.find(':') + 1, second = line.find(':', first);
    if (second == first || lists_cpu(line.substr(first, second - first))) {
      cgroup[second == first] = line.substr(second + 1);
    }
  }
  double least = HUGE_VAL;
  for (std::ifstream mounts(root + "/proc/self/mountinfo"); std::getline(mounts, line);) {
    // Single spaces part the fields, of which the source may be empty. Optional ones end at "-".
    std::vector<std::string> fields;
    std::istringstream words(line);
    for (std::string word; std::getline(words, word, ' ');) fields.push_back(word);
    const auto dash = std::find(fields.begin(), fields.end(), "-");
    if (dash - fields.begin() < 5 || fields.end() - dash < 4) continue;
    const std::string top = unescaped(fields[3]), place = unescaped(fields[4]);
    const std::string &type = dash[1], &options = dash[3];
    if (type != "cgroup2" && !(type == "cgroup" && lists_cpu(options))) continue;
    // A container mounts only its own part of the tree, from `top` down.
    std::string path = cgroup[type == "cgroup2"];
    if (top != "/") path = (path + "/").rfind(top + "/", 0) == 0 ? path.substr(top.size()) : "";
    for (;; path.resize(path.rfind('/'))) {
      least = std::min(least, quota_in(root + place + path));
      if (path.find('/') == std::string::npos) break;
    }
  }
  return least < 1e6 ? static_cast<unsigned>(std::ceil(least)) : 0;
}

}  // namespace eorank::detail
