USE_THE_GRID = 'Or keep the code as it is, and use the grid: @selective(method="grid")'
