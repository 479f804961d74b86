from treecast.cli import launch

launch()
