# Shared by .ci/run and the scripts here, which source it from the repository's root.

# Installs the Debian packages that are missing.
need_packages() {
  dpkg -s "$@" >/dev/null 2>&1 && return
  command -v apt-get >/dev/null || { echo "This needs Debian's packages $*" && return 1; }
  local as_root=()
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# need_conda FOLDER ARGUMENTS...: makes an environment from conda-forge, once.
need_conda() {
  [ -d "$1/conda-meta" ] && return
  command -v micromamba >/dev/null || { echo "This needs micromamba, for ${*:2}" && return 1; }
  micromamba create --quiet --yes --override-channels -c conda-forge --prefix "$PWD/$1" "${@:2}"
}

run_steps() {
  for step in "$@"; do
    echo "== $step, at $SECONDS s"
    "$step" 2>&1 | sed -u "s/^/$step: /"
  done
}

export PIP_ROOT_USER_ACTION=ignore
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_NO_COMPILE=0 # pip reads this 0 as "do not compile".
export CMAKE_BUILD_PARALLEL_LEVEL="${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
export CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_DIR="${CCACHE_DIR:-$PWD/build/ccache}"
