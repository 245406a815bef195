# Gives the targets dissipa::dissipa (shared) and dissipa::dissipa_static.
include("${CMAKE_CURRENT_LIST_DIR}/dissipa-targets.cmake")
