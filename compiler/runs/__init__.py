"""The run model: pumping runs of free length and rates, on lines, trees and merges."""
