# What the scripts here share. Each build is in build/native/NAME.

install_packages() {
  dpkg -s "$@" > /dev/null 2>&1 && return
  local sudo
  sudo=$([ "$(id -u)" -eq 0 ] || echo sudo)
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" \
    > /dev/null
}

# Prints the command for a version of Python, and fails if there is none.
installed_python() {
  local candidate
  for candidate in "python$1" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$1".*[0-9]/bin/python; do
    if "$candidate" -c '' 2> /dev/null; then echo "$candidate" && return; fi
  done
  return 1
}

# The core is the same for every Python, so with ccache each later build compiles only the bindings.
# Paths are made relative, which lets a build from the sdist share too.
share_builds() {
  export CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_DIR=$PWD/build/ccache CCACHE_BASEDIR=/
  export SKBUILD_CMAKE_DEFINE=EORANK_WERROR=ON
}

# These run little but the core, which no library's version can change.
core_tests=(tests/ranking/test_{rule,invariance,shown,stochastic,strength}.py tests/baselines/test_targets.py)

build() {
  local directory=build/native/$1
  shift
  cmake -S . -B "$directory" -G Ninja -DEORANK_TESTS=ON -DEORANK_WERROR=ON "$@" > /dev/null
  cmake --build "$directory" | { grep -v '^\[' || true; }
}
stress() { echo "build/native/$1/tests/native/stress"; }
edges() { echo "build/native/$1/tests/native/edges"; }
ranker() { echo "build/native/$1/tests/native/ranker"; }
parts() { echo "build/native/$1/tests/native/parts"; }

# Runs a command, which must print what is `expected`, or sets that if it is empty.
expected=
same() {
  local name=$1 printed
  shift
  printed=$("$@" | tr -d '\r')
  echo "$name: $printed"
  [ "$printed" = "${expected:=$printed}" ] || { echo "expected $expected" >&2; return 1; }
}
