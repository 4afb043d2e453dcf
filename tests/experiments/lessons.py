import runpy
from functools import cache

from experiments.teaching.answers import LESSONS
from experiments.teaching.pages import lesson_files


@cache
def lesson_code(number):
    return runpy.run_path(str(lesson_files(LESSONS)[number - 1]))
