# @package _global_
fraction: 0.001
