from setuptools import setup

setup(
    cffi_modules=["edge/edgelex/_core/build.py:builder"],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
