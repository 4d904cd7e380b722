# shellcheck shell=bash
# First-use set-up, shared by ./meantime, ./test and .ci/run. Source it with ROOT set to the checkout.
# It writes to standard error only, so that `./meantime run --json` stays clean.

PYTHON="$ROOT/.venv/bin/python"
QT_PACKAGES="libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon0 fonts-dejavu-core
  libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-image0 libxcb-randr0 libxcb-render-util0 libxcb-shape0
  libxcb-sync1 libxcb-xfixes0 libxcb-xkb1 libxkbcommon-x11-0 libx11-xcb1"

# need_packages NAME...: installs the missing Debian packages where that is allowed, or else prints the line.
need_packages() {
  command -v dpkg-query >/dev/null || return 0
  local installed missing="" as_root=""
  installed=$(dpkg-query -W -f='${db:Status-Abbrev}${Package}\n' | sed -n 's/^.i //p')
  for package in "$@"; do
    # Newer releases have put "t64" after some names.
    grep -qxF -e "$package" -e "${package}t64" <<<"$installed" || missing="$missing $package"
  done
  [ -n "$missing" ] || return 0
  [ "$(id -u)" = 0 ] || as_root="sudo -n"
  if $as_root true 2>/dev/null; then
    echo "Installing system packages:$missing" >&2
    # shellcheck disable=SC2086
    if $as_root apt-get update -qq >&2 &&
      $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null; then
      return 0
    fi
  fi
  printf 'Some system packages are missing. Install them with:\n\n  sudo apt-get install%s\n\n' "$missing" >&2
  return 1
}

# need_environment [EXTRAS]: makes .venv and compiles the kernels, unless that is done and still current.
need_environment() {
  local extras="${1:-}" wanted stamp
  stamp="$ROOT/.venv/installed-${extras:-base}"
  wanted=$( (echo "$ROOT" && cat "$ROOT/pyproject.toml" "$ROOT/constraints.txt") | cksum)
  [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || return 0
  echo "Setting up Meantime in $ROOT/.venv. This takes a few minutes, once." >&2
  if ! python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "Meantime needs Python 3.11 or newer, as python3." >&2
    return 1
  fi
  python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
  [ -x "$PYTHON" ] || python3 -m venv "$ROOT/.venv"
  "$PYTHON" -m uv --version >/dev/null 2>&1 || "$PYTHON" -m pip install -q --disable-pip-version-check uv >&2
  (cd "$ROOT" && "$PYTHON" -m uv pip install -q -p "$PYTHON" -c constraints.txt --compile-bytecode \
    -e ".${extras:+[$extras]}") >&2
  echo "Compiling the engines." >&2
  "$PYTHON" -m compileall -q "$ROOT"/{app,compute,models,ui} >&2
  "$PYTHON" -P -m meantime prepare >&2
  echo "$wanted" | tee "$stamp" >"$ROOT/.venv/installed-base"
}
