import runpy
from functools import cache

from experiments.teaching.pages import LESSONS, lesson_files


@cache
def lesson_code(number):
    return runpy.run_path(str(lesson_files(LESSONS)[number - 1]))
