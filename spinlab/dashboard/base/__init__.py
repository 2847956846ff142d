"""What components are built from: assets, layouts, widgets and the frame channel."""
