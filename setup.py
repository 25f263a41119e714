from setuptools import setup

setup(cffi_modules=["edge/edgelex/_core/build.py:builder"])
