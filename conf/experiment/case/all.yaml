# @package _global_
fraction: 1
