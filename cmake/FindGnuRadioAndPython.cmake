# Finds GNU Radio, with the Python and the pybind11 that it was built for. A module built
# with any others compiles, and then fails on import with a message that explains nothing.

# GNU Radio's package overwrites PYTHON_EXECUTABLE, so note the user's choice first.
set(chosen_python "${PYTHON_EXECUTABLE}")
if(Python_EXECUTABLE)
    set(chosen_python "${Python_EXECUTABLE}")
endif()

set(ENABLE_PYTHON OFF CACHE INTERNAL "") # leaves the search for Python to this file
if(POLICY CMP0167)
    cmake_policy(SET CMP0167 NEW) # GNU Radio's package looks for Boost
endif()
find_package(Gnuradio 3.10 QUIET COMPONENTS blocks)
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info HINTS ${Gnuradio_DIR}/../../../bin)
if(NOT Gnuradio_FOUND OR NOT GNURADIO_CONFIG_INFO)
    message(FATAL_ERROR
        "GNU Radio 3.10 was not found. On Debian: apt install gnuradio-dev. "
        "If it is installed under another prefix, add -DCMAKE_PREFIX_PATH=that/prefix.")
endif()

function(imports_gnuradio python result)
    execute_process(COMMAND ${python} -c "import gnuradio.gr" RESULT_VARIABLE status
                    OUTPUT_QUIET ERROR_QUIET)
    string(COMPARE EQUAL "${status}" "0" works)
    set(${result} ${works} PARENT_SCOPE)
endfunction()

get_filename_component(gnuradio_bin ${GNURADIO_CONFIG_INFO} DIRECTORY)
find_program(FIRST_PYTHON python3)
foreach(candidate ${gnuradio_bin}/python3 ${FIRST_PYTHON} /usr/bin/python3)
    imports_gnuradio(${candidate} works)
    if(works)
        set(gnuradio_python ${candidate})
        break()
    endif()
endforeach()

if(chosen_python AND NOT SKBUILD)
    imports_gnuradio(${chosen_python} works)
elseif(chosen_python)
    # pip hides all packages from a build, so look as the finished environment will.
    imports_gnuradio("${CMAKE_COMMAND};-E;env;--unset=PYTHONPATH;${chosen_python}" works)
    if(NOT works)
        imports_gnuradio(${chosen_python} works)
    endif()
else()
    set(chosen_python ${gnuradio_python})
endif()
if(NOT works AND gnuradio_python)
    message(FATAL_ERROR
        "${chosen_python} cannot import GNU Radio, but ${gnuradio_python} can. "
        "With CMake, pass -DPYTHON_EXECUTABLE=${gnuradio_python}. With pip, use an environment "
        "made by: ${gnuradio_python} -m venv --system-site-packages FOLDER")
elseif(NOT works)
    message(FATAL_ERROR
        "No Python that can import GNU Radio was found. On Debian: apt install gnuradio. "
        "Otherwise pass -DPYTHON_EXECUTABLE= the one that gnuradio-companion runs on.")
endif()
set(Python_EXECUTABLE ${chosen_python})
find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND)
    message(FATAL_ERROR
        "${chosen_python} is older than 3.10 or has no headers. On Debian: apt install python3-dev.")
endif()

execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind OUTPUT_VARIABLE wanted_pybind
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(pybind11 CONFIG QUIET)
if(NOT pybind11_FOUND)
    message(FATAL_ERROR "pybind11 ${wanted_pybind} was not found. On Debian: apt install pybind11-dev.")
endif()
string(REGEX MATCH "^[0-9]+\\.[0-9]+" wanted_series "${wanted_pybind}")
string(REGEX MATCH "^[0-9]+\\.[0-9]+" found_series "${pybind11_VERSION}")
if(wanted_series AND NOT found_series STREQUAL wanted_series)
    message(FATAL_ERROR
        "GNU Radio was built with pybind11 ${wanted_pybind}, but ${pybind11_DIR} holds "
        "${pybind11_VERSION}. Use your distribution's (on Debian: apt install pybind11-dev), "
        "and pass -Dpybind11_DIR= its CMake folder.")
endif()

# pybind11 shares types only among modules that name the same compiler and the same release of it.
# GCC and Clang lay out libstdc++'s types alike, so the extension takes the names in GNU Radio's.
set(locate "from gnuradio.gr import gr_python; print(gr_python.__file__, end='')")
execute_process(COMMAND ${chosen_python} -c "${locate}" OUTPUT_VARIABLE gnuradio_extension ERROR_QUIET)
if(NOT gnuradio_extension) # as under pip, above
    execute_process(COMMAND ${CMAKE_COMMAND} -E env --unset=PYTHONPATH ${chosen_python} -c "${locate}"
                    OUTPUT_VARIABLE gnuradio_extension ERROR_QUIET)
endif()
if(EXISTS "${gnuradio_extension}")
    file(STRINGS "${gnuradio_extension}" pybind_id REGEX "^__pybind11_internals_v")
    if(pybind_id MATCHES "_v[0-9]+(_[a-z]+)_libstdcpp(_cxxabi[0-9]+)")
        set(GNURADIO_PYBIND_ABI PYBIND11_COMPILER_TYPE="${CMAKE_MATCH_1}"
                                PYBIND11_BUILD_ABI="${CMAKE_MATCH_2}")
    endif()
endif()
